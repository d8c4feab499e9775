package doctor

import (
	"errors"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/rtpmedia"
)

func TestSound(t *testing.T) {
	devices := []rtpmedia.Device{{Name: "HDMI"}, {Name: "Headset", Default: true}}
	found := Sound(home.Settings{}, devices, nil)
	if mic := found[0]; mic.Verdict != Limited || mic.Remedy == "" {
		t.Errorf("no microphone: %+v", mic)
	}
	if speakers := found[1]; speakers.Verdict != OK || speakers.Text != "Headset, and 1 more in ct audio --list-devices" {
		t.Errorf("two speakers: %+v", speakers)
	}
	if found := Sound(home.Settings{}, nil, errors.New("no cgo")); len(found) != 1 || found[0].Verdict != Limited || found[0].Text != "no cgo" {
		t.Errorf("no devices: %+v", found)
	}
}

func TestSoundJudgesANameAsTheAudioToolDoes(t *testing.T) {
	devices := []rtpmedia.Device{{Name: "USB Headset Pro"}, {Name: "USB Headset"}, {Name: "HDMI"}, {Name: "Built-in", Default: true}}
	for _, c := range []struct {
		out     string
		verdict Verdict
		text    string
	}{
		{"hdmi", OK, "HDMI, and"},
		{"usb headset", OK, "USB Headset, and"},
		{"heard.WAV", OK, "Built-in, and"},
		{"none", OK, "Built-in, and"},
		{"-", OK, "Built-in, and"},
		{"usb", Failed, `"usb" could mean any of ["USB Headset Pro" "USB Headset"]`},
		{"Jabra", Failed, `no device is called "Jabra"`},
		{"NONE", Failed, `no device is called "NONE"`},
		{"heard.mp3", Failed, "not a .wav file"},
	} {
		if got := Sound(home.Settings{Out: c.out}, devices, nil)[1]; got.Verdict != c.verdict || !strings.Contains(got.Text, c.text) {
			t.Errorf("out = %q: got %+v, want %s and %q", c.out, got, c.verdict, c.text)
		}
	}
}
