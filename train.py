"""Train a network: python train.py fit --config configs/sd2_10x5.yaml"""

from mistar.training.command import main

if __name__ == "__main__":
    main()
