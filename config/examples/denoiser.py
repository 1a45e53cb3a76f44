"""A small network that denoises each despread channel in angle. It needs PyTorch."""

import torch

import pilotlab


def network():
    layer = {"kernel_size": 5, "padding": 2, "padding_mode": "circular"}
    first, last = torch.nn.Conv1d(2, 16, **layer), torch.nn.Conv1d(16, 1, **layer)
    return torch.nn.Sequential(first, torch.nn.ReLU(), last, torch.nn.Sigmoid())


def denoised(net, received, pilots):
    """Shrink each angular bin, by its power and by that of all codes there."""
    bins = torch.fft.fft(torch.tensor(pilots.conj().mT @ received))
    own, total = bins.abs() ** 2, (bins.abs() ** 2).mean(-2, keepdim=True)
    inputs = torch.stack([own / own.mean(-1, keepdim=True), own / total], -2).log().float()
    return torch.fft.ifft(bins * net(inputs.flatten(0, -3)).reshape(bins.shape))


def fit(received, pilots, channels, training_noise, rng):
    torch.manual_seed(rng.integers(2**31))
    optimiser = torch.optim.Adam((net := network()).parameters(), 0.01)
    for batch in rng.integers(len(received), size=(500, 16)):
        errors = denoised(net, received[batch], pilots[batch]) - torch.tensor(channels[batch])
        optimiser.zero_grad()
        ((errors.abs() ** 2).mean(-1) + training_noise).log().mean().backward()
        optimiser.step()
    return net.state_dict()


@pilotlab.batched
def cnn(model, received, pilots):
    (net := network()).load_state_dict(model)
    return denoised(net, received, pilots)


denoiser = pilotlab.trained(fit, cnn)
