"""Which networks have a compiled copy, and the weights that it expects."""

from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.features.families import KINDS
from fjsp_pyg.fast.packing import MAX_HEADS
from fjsp_pyg.nn.config import MACHINE_ATTENTION, NO_MESSAGES, OPERATION_ATTENTION, ModelConfig


def can_compile(model: ModelConfig, env: EnvConfig) -> bool:
    none = {"_target_": NO_MESSAGES}
    machine_layers = none, {"_target_": MACHINE_ATTENTION}, {"_target_": MACHINE_ATTENTION, "edge_dim": None}
    return (
        model.architecture == "dual_attention"
        and model.actor is None
        and not env.own_code
        and model.heads <= MAX_HEADS
        and model.operation_layer in (none, {"_target_": OPERATION_ATTENTION})
        and model.machine_layer in machine_layers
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
            projected = out if layer["_target_"] == NO_MESSAGES else head[0] * head[1]
            linear(f"{block}.layer.project", inner[kind], projected, bias=False)
            if layer["_target_"] != NO_MESSAGES:
                shapes[f"{block}.layer.attend_source"] = shapes[f"{block}.layer.attend_target"] = head
            if layer == {"_target_": MACHINE_ATTENTION}:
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
