"""The corrections that can be made on the preview. Only what differs from the reading becomes an option."""

from dataclasses import replace
from typing import Any

from django import forms

from cbr.engine import METHODS
from cbr.models.uploads import Upload
from cbr.services.uploads import previews, uploads
from signals import kinds
from signals.errors import InputError
from signals.readers import ReadOptions
from signals.readers.options import NO_CHANNEL
from signals.readers.roles import HEART_ROLES
from signals.readers.times import read_times_text
from signals.segment.types import SegmentOptions
from webui.analysis.forms import timing_field
from webui.uploads.forms import ROLE_CHOICES, ReadingFields, choice_field, number_field

_BY_CHANNEL = {"role": "roles", "unit": "units", "rate_hz": "rates_hz"}
_OTHER_SOURCES = [
    ("paced", "A paced rate"),
    ("given", "Times that I give"),
    (NO_CHANNEL, "The heart rate alone"),
]
_CHANNEL = "channel:"
_FLOW = {"": None, "flow": True, "volume": False}


class PreviewForm(ReadingFields):
    name = forms.CharField(label="Name", max_length=200)
    subject = forms.CharField(label="Subject", required=False, help_text="A pseudonym, never a name.")
    library = forms.ChoiceField(label="Compare with", required=False)
    method = forms.ChoiceField(
        label="Method", choices=[(name, method.title) for name, method in METHODS.items()]
    )
    beat_channel = choice_field("Beats from", [])
    breath_source = choice_field("Breaths from", [])
    flip_breathing = forms.BooleanField(label="The breathing signal is upside down", required=False)
    breathing_is = choice_field("It measures", [("volume", "Volume"), ("flow", "Flow")])
    breathing_delay_s = number_field("It lags by (s)")
    timing = timing_field()
    paced_per_min = number_field("Breaths a minute")
    paced_start_s = number_field("First inspiration (s)")
    onsets_s = forms.CharField(
        label="Starts of inspiration (s)",
        required=False,
        widget=forms.Textarea({"rows": 2, "placeholder": "0 10 20.5 30"}),
        help_text="End with the time at which the last breath ends.",
    )
    start_s = number_field("From (s)", min_value=0, widget=forms.NumberInput({"placeholder": "Start"}))
    end_s = number_field("To (s)", min_value=0, widget=forms.NumberInput({"placeholder": "End"}))

    def __init__(self, upload: Upload, data: Any = None) -> None:
        self._settings = uploads.settings_of(upload)
        self._channels = upload.summary.get("channels", [])
        super().__init__(data, initial=self._initial(upload))
        self._offer_choices(upload)
        for index, channel in enumerate(self._channels):
            self._add_channel_fields(index, channel)

    def channel_rows(self) -> list[dict[str, Any]]:
        return [
            {**channel, "fields": [self[f"{part}_{index}"] for part in _BY_CHANNEL]}
            for index, channel in enumerate(self._channels)
        ]

    def settings(self) -> uploads.Settings:
        data = self.cleaned_data
        # A library that was only suggested stays a suggestion, and follows the other corrections.
        library = data["library"] if data["library"] != self.initial["library"] else self._settings.library
        return uploads.Settings(
            data["name"],
            data["subject"],
            self._read_options(),
            self._segment_options(),
            library,
            data["method"],
        )

    def _initial(self, upload: Upload) -> dict[str, Any]:
        read, segment = self._settings.read_options, self._settings.segment_options
        source = read.breath_channel or ""
        if segment.onsets_s or segment.paced_per_min:
            source = "given" if segment.onsets_s else "paced"
        elif source not in ("", NO_CHANNEL):
            source = _CHANNEL + source
        return {
            **upload.segment_options,
            "name": upload.name,
            "subject": upload.subject,
            "library": upload.library_name or upload.summary.get("library", ""),
            "method": upload.method,
            "decimal": read.decimal,
            "time_unit": read.time_unit,
            "breath_source": source,
            "breathing_is": next(name for name, value in _FLOW.items() if value is segment.breathing_is_flow),
            "onsets_s": " ".join(f"{time_s:.10g}" for time_s in segment.onsets_s or ()),
        }

    def _offer_choices(self, upload: Upload) -> None:
        # The current library stays on offer though it does not suit, since correcting a role may make it suit.
        suiting = upload.summary.get("kinds", kinds.NAMES)
        offered = {
            "library": [
                (name, f"{name} ({'synthetic ' * synthetic}{kinds.get(kind).nouns})")
                for name, (kind, synthetic) in previews.library_choices().items()
                if kind in suiting or name == self.initial["library"]
            ],
            "beat_channel": [(c["name"], c["name"]) for c in self._channels if c["role"] in HEART_ROLES],
            "breath_source": [
                *((_CHANNEL + c["name"], c["name"]) for c in self._channels if c["role"] not in HEART_ROLES),
                *_OTHER_SOURCES,
            ],
        }
        for name, choices in offered.items():
            field: Any = self.fields[name]
            field.choices = [*field.choices, *choices]

    def _add_channel_fields(self, index: int, channel: dict[str, Any]) -> None:
        fields = {
            "role": forms.ChoiceField(label="Role", choices=ROLE_CHOICES),
            "unit": forms.CharField(label="Unit", required=False, max_length=20),
            "rate_hz": number_field("Rate", widget=forms.NumberInput({"placeholder": "uneven"})),
        }
        for part, field in fields.items():
            told = getattr(self._settings.read_options, _BY_CHANNEL[part])
            value = told.get(channel["name"], channel[part])
            self.initial[f"{part}_{index}"] = (
                int(value) if isinstance(value, float) and value.is_integer() else value
            )
            field.widget.attrs["aria-label"] = f"{field.label} of {channel['name']}"
            self.fields[f"{part}_{index}"] = field

    def _read_options(self) -> ReadOptions:
        data, values = self.cleaned_data, self._settings.read_options.as_dict()
        for index, channel in enumerate(self._channels):
            for part, option in _BY_CHANNEL.items():
                if f"{part}_{index}" in self.changed_data:
                    told = values.get(option, {}) | {channel["name"]: data[f"{part}_{index}"]}
                    values[option] = {name: value for name, value in told.items() if value not in (None, "")}
        if data["breath_source"] not in ("paced", "given"):
            values["breath_channel"] = data["breath_source"].removeprefix(_CHANNEL)
        return ReadOptions.from_dict(values | {"decimal": data["decimal"], "time_unit": data["time_unit"]})

    def _segment_options(self) -> SegmentOptions:
        data = self.cleaned_data
        source = data["breath_source"]
        if source == "paced" and data["paced_per_min"] is None:
            raise InputError("The paced rate is empty; give the breaths a minute.")
        return replace(
            self._settings.segment_options,
            beat_channel=data["beat_channel"] or None,
            breath_channel=source.removeprefix(_CHANNEL) if source.startswith(_CHANNEL) else None,
            flip_breathing=data["flip_breathing"],
            breathing_is_flow=_FLOW[data["breathing_is"]],
            breathing_delay_s=data["breathing_delay_s"] or 0.0,
            timing=data["timing"] or None,
            paced_per_min=data["paced_per_min"] if source == "paced" else None,
            paced_start_s=data["paced_start_s"] or 0.0,
            onsets_s=read_times_text(data["onsets_s"]) if source == "given" else None,
            start_s=data["start_s"],
            end_s=data["end_s"],
        )
