"""From a suite to a run folder: `run_plan(make_plan(load_suite(name), Selection()), out)`."""
