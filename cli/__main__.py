import sys

from heliograd.cli._main import main

sys.exit(main())
