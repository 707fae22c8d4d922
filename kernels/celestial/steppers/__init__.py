"""The traced kernels. Each takes a problem and four pointers: records in lanes, the clock, a table and the path."""
