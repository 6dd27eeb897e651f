import sys

from symmal.cli import main

sys.exit(main())
