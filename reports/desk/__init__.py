"""What a desk checks each morning: limits, the change in VaR and the track record."""
