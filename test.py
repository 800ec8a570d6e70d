"""Compare methods: python test.py --sets brandimarte --methods mistar uniform --iterations 100"""

from mistar.evaluation.command import main

if __name__ == "__main__":
    main()
