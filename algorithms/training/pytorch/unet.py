"""The line model's U-Net. See model/inputs.py for its input, and inference.py for its output."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...model.inputs import CHANNELS, WIDTHS


def conv_layer(
    inputs: int, outputs: int, kernel: int = 3, stride: int = 1, dilation: int = 1
) -> nn.Sequential:
    padding = dilation * ((kernel - 1) // 2)
    convolution = nn.Conv2d(inputs, outputs, kernel, stride, padding, dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class _Residual(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(conv_layer(channels, channels), conv_layer(channels, channels))

    def forward(self, features: Tensor) -> Tensor:
        return torch.add(features, self.layers(features))


class UNet(nn.Module):
    def __init__(self, channels: tuple[int, ...]) -> None:
        super().__init__()
        a, b, c, d = self.channels = channels
        self.down = nn.ModuleList(
            [
                conv_layer(CHANNELS + 1, a, kernel=4, stride=2),
                nn.Sequential(conv_layer(a, b, stride=2), _Residual(b)),
                nn.Sequential(conv_layer(b, c, stride=2), _Residual(c)),
                nn.Sequential(conv_layer(c, d, stride=2), _Residual(d), conv_layer(d, d)),
            ]
        )
        self.narrow = nn.ModuleList(nn.Conv2d(i, o, 1) for i, o in ((d, c), (c, b), (b, a)))
        self.up = nn.ModuleList([_Residual(c), conv_layer(b, b), conv_layer(a, a)])
        self.heat = nn.Conv2d(a, 2 * 4, 1)
        self.width = nn.Linear(2 * d, len(WIDTHS))
        nn.init.constant_(self.heat.get_parameter("bias"), -4)  # few cells are on a line

    def forward(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        """Return logits: for the prompted line and any line in each cell, and for each width."""
        features = _squashed(inputs)
        skipped = []
        for stage in self.down:
            features = stage(features)
            skipped.append(features)
        widths = self.width(torch.cat([features.mean((2, 3)), features.amax((2, 3))], 1))
        for narrow, stage, skip in zip(self.narrow, self.up, skipped[-2::-1], strict=True):
            features = stage(skip + functional.interpolate(narrow(features), scale_factor=2.0))
        return functional.pixel_shuffle(self.heat(features), 2), widths


def _squashed(inputs: Tensor) -> Tensor:
    """Limit glare, and add a plane of local contrast, which shows lines in dull areas."""
    brightness, known = inputs[:, :1], inputs[:, 3:4]

    def nearby(values: Tensor) -> Tensor:
        blocks = functional.avg_pool2d(functional.avg_pool2d(values, 8), 3, 1, 1)
        return functional.interpolate(blocks, scale_factor=8.0, mode="bilinear")

    share = nearby(known) + 1e-3
    detail = (brightness - nearby(brightness) / share) * known
    local = detail / (nearby(detail.abs()) / share + 0.03)
    values = torch.cat([local, inputs], 1)
    return 6 * torch.tanh(values / 6)
