import sys

from sternpunkt.cli import main

sys.exit(main())
