"""Best estimates, capital paths, cost-of-capital margins and diversification."""
