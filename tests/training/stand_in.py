"""A device that computes on the processor, and is as strict as a GPU about where tensors are.

It cannot be removed again, so it is imported only in a process of its own.
"""

import torch
from lightning.pytorch.accelerators import CPUAccelerator
from torch.utils._pytree import tree_leaves, tree_map
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

NAME = "standin"
_setup_privateuseone_for_python_backend(NAME)
DEVICE, CPU = torch.device(NAME, 0), torch.device("cpu")
# As on a GPU, these may join tensors of both devices.
_CROSSING = (
    "copy_",
    "_copy_from",
    "_to_copy",
    "index",
    "index_put_",
    "index_put",
    "_index_put_impl_",
)
calls = [0]


class Remote(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    @staticmethod
    def __new__(cls, local):
        remote = cls._make_wrapper_subclass(
            cls,
            local.shape,
            local.stride(),
            local.storage_offset(),
            dtype=local.dtype,
            device=DEVICE,
        )
        remote.local = local
        return remote

    @classmethod
    def __torch_dispatch__(cls, function, types, arguments=(), options=None):
        return _run(function, *arguments, **options or {})

    def new_tensor(self, data):
        return torch.tensor(data, dtype=self.dtype, device=DEVICE)

    def tolist(self):
        return self.local.tolist()

    def __deepcopy__(self, memo):
        return self.detach().clone().requires_grad_(self.requires_grad)

    def __reduce_ex__(self, protocol):
        return self.local.detach().__reduce_ex__(protocol)


def _run(function, *arguments, **options):
    calls[0] += 1
    name, target = function.overloadpacket.__name__, options.get("device")
    tensors = [each for each in tree_leaves((arguments, options)) if isinstance(each, torch.Tensor)]
    if name not in _CROSSING and any(
        not isinstance(each, Remote) and each.dim() for each in tensors
    ):
        raise RuntimeError(f"{function} got tensors of two devices")
    if name.startswith("index") and not isinstance(arguments[0], Remote):
        raise RuntimeError(f"{function} got indices of another device")
    if name == "_copy_from":
        function, arguments = torch.ops.aten.copy_.default, (arguments[1], arguments[0])
    if target is not None:
        options["device"] = CPU
    arguments, options = tree_map(lambda each: getattr(each, "local", each), (arguments, options))
    result = function(*arguments, **options)
    if target == CPU:
        return result
    given = {id(getattr(each, "local", each)): each for each in tensors}

    def wrap(each):
        if not isinstance(each, torch.Tensor):
            return each
        if function._schema.is_mutable and id(each) in given:
            return given[id(each)]
        with torch.inference_mode(each.is_inference()):
            return Remote(each)

    return tree_map(wrap, result)


class Generator(torch.Generator):
    """Draws on the processor, and says that it is on the device that it was made for."""

    def __new__(cls, device="cpu"):
        generator = super().__new__(cls)
        generator.place = torch.device(device)
        return generator

    @property
    def device(self):
        return self.place


def _rand(*shape, generator=None, device=None, **options):
    if generator is not None and generator.device.type != torch.device(device or "cpu").type:
        raise RuntimeError("the generator is on another device")
    return _usual_rand(*shape, generator=generator, **options).to(device)


def _tensor(data, device=None, **options):
    """Torch's own fills the new tensor with Python's dispatch switched off."""
    return _usual_tensor(data, **options).to(device)


_usual_tensor, torch.tensor = torch.tensor, _tensor
_library = torch.library.Library("_", "IMPL")
_library.fallback(_run, "PrivateUse1")
_usual_rand, torch.rand, torch.Generator = torch.rand, _rand, Generator
torch.__future__.set_overwrite_module_params_on_conversion(True)


class Accelerator(CPUAccelerator):
    def setup_device(self, device):
        """There is nothing to set up."""

    @staticmethod
    def get_parallel_devices(devices):
        return [DEVICE]
