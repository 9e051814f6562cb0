"""The benchmark: data, rivals, scoring, runs and reports. The library never imports it."""
