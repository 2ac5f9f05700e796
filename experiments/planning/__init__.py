"""From a manager's counts and culls to a fitted herd and a cull plan."""
