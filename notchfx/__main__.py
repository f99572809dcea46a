import sys

from notchfx.app.cli import main

sys.exit(main())
