"""The global maximum, by convex QPs and by KKT enumeration."""
