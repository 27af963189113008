"""Desktop tools of the Sternpunkt relay. The public API is listed in docs/architecture.md."""

from sternpunkt import bundle

bundle.make_firmware_importable()
