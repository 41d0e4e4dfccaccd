"""Events and graded P and S picks from years of seismic recordings."""
