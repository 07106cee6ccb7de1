#!/usr/bin/env python
from ratecouncil.cli import main

if __name__ == "__main__":
    main()
