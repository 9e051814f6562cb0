"""One file for each objective. The registry imports them all."""
