"""From time stamps to UTC bar ends, checked against the market's hours."""
