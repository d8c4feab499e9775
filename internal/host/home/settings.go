package home

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

// Settings are the user's defaults for flags. Each is empty if not set.
type Settings struct {
	Name      string // --name
	Interface string // --iface
	In, Out   string // --in and --out
}

// String lists the settings that are set, as the file spells them.
func (s Settings) String() string {
	var set []string
	for _, setting := range [][2]string{{"name", s.Name}, {"interface", s.Interface}, {"in", s.In}, {"out", s.Out}} {
		if setting[1] != "" {
			set = append(set, fmt.Sprintf("%s = %q", setting[0], setting[1]))
		}
	}
	return strings.Join(set, ", ")
}

// Settings reads the settings file, which need not exist.
func (h Home) Settings() (Settings, error) {
	var settings Settings
	switch err := readTOML(h.Path("settings.toml"), &settings); {
	case errors.Is(err, errUnknownSetting):
		return Settings{}, fmt.Errorf("%w: the settings are name, interface, in and out", err)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return Settings{}, err
	}
	return settings, nil
}
