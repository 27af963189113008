"""Network models, signal sources and virtual boards."""

from sternpunkt import bundle

bundle.make_firmware_importable()
