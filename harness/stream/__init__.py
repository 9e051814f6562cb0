"""The one way in: settings, input checks, the clock, and saving."""
