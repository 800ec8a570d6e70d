"""An extension of Griffe, which gives parameters that share a description the first one's type."""

import griffe


class WithoutTypes(griffe.Extension):
    """They stand in the signature above."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        for section in obj.docstring.parsed if obj.docstring else ():
            if isinstance(section, griffe.DocstringSectionParameters):
                for parameter in section.value:
                    parameter.annotation = parameter.value = None
