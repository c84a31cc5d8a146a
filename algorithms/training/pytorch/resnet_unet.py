"""A U-Net on the first three stages of ResNet-18. model/roads.py describes its input and output."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .unet import conv_layer

PRETRAINED = "timm/resnet18.a1_in1k"  # on Hugging Face, under the Apache License 2.0


class _Block(nn.Module):
    """A residual block of ResNet-18. Its layers are named as in the pretrained weights."""

    def __init__(self, inputs: int, outputs: int, stride: int = 1) -> None:
        super().__init__()
        self.conv1, self.bn1, _ = conv_layer(inputs, outputs, stride=stride)
        self.conv2, self.bn2, _ = conv_layer(outputs, outputs)
        self.downsample = (
            conv_layer(inputs, outputs, 1, stride)[:2] if stride > 1 else nn.Identity()
        )

    def forward(self, features: Tensor) -> Tensor:
        inner = self.bn2(self.conv2(self.bn1(self.conv1(features)).relu_()))
        return torch.relu_(inner + self.downsample(features))


class _Encoder(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.conv1, self.bn1, _ = conv_layer(3, 64, 7, 2)
        self.layer1 = nn.Sequential(_Block(64, 64), _Block(64, 64))
        self.layer2 = nn.Sequential(_Block(64, 128, 2), _Block(128, 128))
        self.layer3 = nn.Sequential(_Block(128, 256, 2), _Block(256, 256))

    def forward(self, rgb: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        fine = self.layer1(functional.max_pool2d(self.bn1(self.conv1(rgb)).relu_(), 3, 2, 1))
        middle = self.layer2(fine)
        return fine, middle, self.layer3(middle)


class ResNetUNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.encoder = _Encoder()
        self.narrow = nn.ModuleList(
            conv_layer(i, o, 1) for i, o in ((256, 128), (128, 96), (96, 48))
        )
        self.skips = nn.ModuleList(conv_layer(i, o, 1) for i, o in ((128, 96), (64, 48)))
        self.context = nn.ModuleList(conv_layer(128, 128, dilation=each) for each in (1, 2))
        self.up = nn.ModuleList(nn.Sequential(conv_layer(n, n), conv_layer(n, n)) for n in (96, 48))
        self.head = nn.Conv2d(48, 2 * 4, 1)
        with torch.no_grad():
            self.head.get_parameter("bias")[:4] = -3  # few cells are on a road

    def load_pretrained(self) -> None:
        from huggingface_hub import hf_hub_download
        from safetensors.torch import load_file

        weights = load_file(hf_hub_download(PRETRAINED, "model.safetensors"))
        self.encoder.load_state_dict({name: weights[name] for name in self.encoder.state_dict()})

    def freeze_first_stages(self) -> None:
        """Stop training the encoder's first two stages, which saves a fifth of each step's time.

        The edges and textures that they detect suit any ground.
        """
        for stage in (self.encoder.conv1, self.encoder.bn1, self.encoder.layer1):
            stage.requires_grad_(False).eval()

    def forward(self, planes: Tensor) -> Tensor:
        grey, blue_to_red, green = planes.split(1, dim=1)  # type: ignore[no-untyped-call]
        others = grey - 2 / 3 * green
        rgb = torch.cat([others + blue_to_red, grey + 4 / 3 * green, others - blue_to_red], 1)
        *skipped, coarse = self.encoder(3 * torch.tanh(rgb / 3))  # The tanh limits glare.
        features = self.narrow[0](coarse)
        for layer in self.context:
            features = features + layer(features)
        for index, skip in enumerate(reversed(skipped)):
            larger = functional.interpolate(self.narrow[index + 1](features), scale_factor=2.0)
            features = self.up[index](larger + self.skips[index](skip))
        return functional.pixel_shuffle(self.head(features), 2)
