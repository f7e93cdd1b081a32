"""What can be minimised: benchmark suites, and the functions and programs of users."""
