"""A small convolutional network in PyTorch, for square grey images in ten classes.

    aide-repro run model=examples/convnet.py dataset=digits dataset.bias=false iterations=20

It fits dataset=fashion_mnist too. Each row must be one image and nothing else, so leave out the column of the bias.
"""

import math

from torch import nn

from aide_repro import TorchModel


class ConvNet(nn.Module):
    def __init__(self):
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv2d(1, 8, kernel_size=3),
            nn.Tanh(),
            nn.AvgPool2d(2),
            nn.Flatten(),
            nn.LazyLinear(10),  # it takes its number of inputs from the data
        )

    def forward(self, rows):
        side = math.isqrt(rows.shape[1])
        images = rows.reshape(len(rows), 1, side, side)
        return self.layers(side * images)  # the default scaling gives a row the norm 1, and this a pixel about 1


model = TorchModel(ConvNet(), nn.CrossEntropyLoss())
