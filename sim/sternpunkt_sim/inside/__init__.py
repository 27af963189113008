"""Code that runs beside the firmware inside an engine, under MicroPython or CPython."""
