"""How often retrieval is right: metrics, intervals and protocols."""
