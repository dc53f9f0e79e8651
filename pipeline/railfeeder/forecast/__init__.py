"""Make demand and plan agree: draw days of riders, plan each quickly, and give the plans' times to the choice model."""
