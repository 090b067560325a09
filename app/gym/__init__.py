"""Any scenario as a Gymnasium environment: `gymnasium.make("cogenloop.gym:Plant-v0", scenario=...)`."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "cogenloop.gym needs Gymnasium, which the extra `gym` brings: pip install 'cogenloop[gym]'", name=error.name
    ) from None

from cogenloop.gym.environment import PlantEnv
from cogenloop.gym.policy import Policy

__all__ = ["PlantEnv", "Policy"]

gymnasium.register("Plant-v0", "cogenloop.gym:PlantEnv")
