"""What every other part builds on: names, decays, summaries and sampling."""
