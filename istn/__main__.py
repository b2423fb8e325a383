import sys

from istn.cli import main

sys.exit(main())
