"""Prints, for each seed, the seconds that MLPClassifier's Adam needs for 87.5% test accuracy.

Usage: adam.py FOLDER SEED...
"""

import gzip
import sys
import time

import numpy as np
from sklearn.neural_network import MLPClassifier


def read(folder: str, part: str) -> tuple[np.ndarray, np.ndarray]:
    with gzip.open(f"{folder}/{part}-images-idx3-ubyte.gz") as file:
        images = np.frombuffer(file.read(), np.uint8, offset=16).reshape(-1, 784) / 255
    with gzip.open(f"{folder}/{part}-labels-idx1-ubyte.gz") as file:
        return images, np.frombuffer(file.read(), np.uint8, offset=8)


def main(folder: str, *seeds: str) -> None:
    train, test = read(folder, "train"), read(folder, "t10k")
    for seed in seeds:
        network = MLPClassifier((100,), random_state=int(seed))
        spent = 0.0
        for _ in range(50):
            start = time.perf_counter()
            network.partial_fit(*train, classes=range(10))
            spent += time.perf_counter() - start
            if network.score(*test) >= 0.875:
                break
        print(spent)


main(*sys.argv[1:])
