#!/usr/bin/env python
from revma.cli import main

if __name__ == "__main__":
    main()
