package home

import (
	"errors"
	"fmt"
	"io/fs"
)

// Settings are the user's defaults for flags. Each is empty if not set.
type Settings struct {
	Name      string // --name
	Interface string // --iface
	In, Out   string // --in and --out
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
