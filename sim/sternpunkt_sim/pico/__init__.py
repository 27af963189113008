"""A Raspberry Pi Pico with an AD7606, emulated instruction by instruction in rp2040py."""
