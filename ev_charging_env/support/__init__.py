"""Arrays, errors, compiling, progress and archives. Nothing here knows of vehicles."""
