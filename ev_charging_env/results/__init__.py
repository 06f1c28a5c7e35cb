"""What runs leave: the folder, statistics, tables, plots and the report."""
