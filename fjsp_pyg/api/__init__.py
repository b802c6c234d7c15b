"""The public `Instance` and `Schedule`, which add files and pictures to the plain records."""
