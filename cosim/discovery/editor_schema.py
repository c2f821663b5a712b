"""The JSON Schema with which an editor completes and checks scenario files."""

from typing import Any

from cosim.component import registry
from cosim.errors import InputError
from cosim.scenario.schema import ComponentHeader, ScenarioFile


def schema() -> dict[str, Any]:
    """Return the JSON Schema of scenario files, with the keys of every installed component type."""
    whole = ScenarioFile.model_json_schema()
    header = ComponentHeader.model_json_schema()
    del header["additionalProperties"], header["required"]
    header["properties"]["type"]["examples"] = list(registry.installed())
    header["allOf"] = []
    common_keys = dict.fromkeys(ComponentHeader.model_fields, True)
    for name in registry.installed():
        try:
            parameters = registry.find(name).Parameters
        except InputError:
            continue
        own = parameters.model_json_schema(ref_template=f"#/$defs/{name}.{{model}}")
        for key, definition in own.pop("$defs", {}).items():
            whole["$defs"][f"{name}.{key}"] = definition
        own["properties"] = own.get("properties", {}) | common_keys
        is_this_type = {"properties": {"type": {"const": name}}, "required": ["type"]}
        header["allOf"].append({"if": is_this_type, "then": own})
    whole["properties"]["components"]["additionalProperties"] = header
    # A file that extends another may leave out anything.
    whole |= {"if": {"required": ["extends"]}, "else": {"required": whole.pop("required")}}
    whole["$defs"]["Time"].pop("required")
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **whole}
