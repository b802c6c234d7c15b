import sys

from fjsp_pyg.cli.main import main

sys.exit(main())
