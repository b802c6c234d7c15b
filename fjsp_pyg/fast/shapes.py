"""Which networks have a compiled copy, and the weights that it expects."""

from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.features.families import KINDS
from fjsp_pyg.fast.packing import MAX_HEADS
from fjsp_pyg.nn.config import (
    MACHINE_ATTENTION,
    MACHINE_COUNTING,
    NO_MESSAGES,
    OPERATION_ATTENTION,
    OPERATION_COUNTING,
    TALLIES,
    ModelConfig,
)

_OPERATION_LAYERS = [{"_target_": target} for target in (NO_MESSAGES, OPERATION_ATTENTION, OPERATION_COUNTING)]
_COMPETING_LAYERS = [{"_target_": target} for target in (MACHINE_ATTENTION, MACHINE_COUNTING)]
_MACHINE_LAYERS = [
    {"_target_": NO_MESSAGES},
    *_COMPETING_LAYERS,
    *(each | {"edge_dim": None} for each in _COMPETING_LAYERS),
]


def can_compile(model: ModelConfig, env: EnvConfig) -> bool:
    return (
        model.architecture == "dual_attention"
        and model.actor is None
        and not env.own_code
        and model.heads <= MAX_HEADS
        and model.operation_layer in _OPERATION_LAYERS
        and model.machine_layer in _MACHINE_LAYERS
    )


def weight_shapes(model: ModelConfig, env: EnvConfig) -> dict[str, tuple[int, ...]]:
    """The state dict of a network that `can_compile`. The kernel checks no bounds, so weights must match it."""
    shapes: dict[str, tuple[int, ...]] = {}

    def linear(name: str, inner: int, out: int, bias: bool = True) -> None:
        shapes.update({f"{name}.weight": (out, inner)} | ({f"{name}.bias": (out,)} if bias else {}))

    inner = {kind: len(env.names(kind)) for kind in KINDS}
    for depth in range(model.depth):
        out = model.layer_width(depth)
        last = depth == model.depth - 1
        head = model.heads, model.out_width if last else model.width
        for kind, layer in (("operation", model.operation_layer), ("machine", model.machine_layer)):
            block = f"encoder.{kind}_blocks.{depth}"
            target = layer["_target_"]
            if target == NO_MESSAGES:
                linear(f"{block}.layer.project", inner[kind], out, bias=False)
            elif target == OPERATION_COUNTING:
                linear(f"{block}.layer.neighbours", inner[kind], 2 * out, bias=False)
                linear(f"{block}.layer.from_machines", out, out, bias=False)
            else:
                linear(f"{block}.layer.project", inner[kind], head[0] * head[1], bias=False)
                shapes[f"{block}.layer.attend_source"] = shapes[f"{block}.layer.attend_target"] = head
            if target in (OPERATION_COUNTING, MACHINE_COUNTING):
                linear(f"{block}.layer.count.total", inner["operation"], TALLIES)
                linear(f"{block}.layer.count.peak", inner["operation"], out, bias=False)
                linear(f"{block}.layer.count.compared", 3 * TALLIES, out, bias=False)
            if target == MACHINE_COUNTING:
                linear(f"{block}.layer.count.own", inner[kind], TALLIES, bias=False)
            if layer in _COMPETING_LAYERS:
                linear(f"{block}.layer.project_edge", inner["operation"], head[0] * head[1], bias=False)
                shapes[f"{block}.layer.attend_edge"] = head
            if model.self_term:
                linear(f"{block}.self_term", inner[kind], out)
            if model.exchange and not last:
                linear(f"encoder.exchanges.{depth}.to_{kind}", out, out, bias=False)
        inner["operation"] = inner["machine"] = out
    pooled = 0 if model.pooling == "none" else 2 * model.out_width
    heads = {"actor": 2 * model.out_width + pooled + inner["pair"]} | ({"critic": pooled} if model.critic else {})
    for name, width in heads.items():
        for depth, sizes in enumerate(zip((width, *model.head_widths), (*model.head_widths, 1))):
            linear(f"{name}.linears.{depth}", *sizes)
    if model.action_context:
        linear("actor.context.gates", model.head_widths[0], 2)
        for side in ("machine", "job"):
            linear(f"actor.context.to_{side}", model.head_widths[0], model.head_widths[1], bias=False)
    return shapes
