import sys

from heliograd.cli import main

sys.exit(main())
