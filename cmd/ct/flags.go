package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/user"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/host/textfile"
)

// fromSettings marks a flag whose default is in the settings file.
const fromSettings = "from-settings"

func settingFlag(cmd *cobra.Command, value *string, name, usage string) {
	cmd.Flags().StringVar(value, name, "", usage)
	cmd.Flags().SetAnnotation(name, fromSettings, nil)
}

func nameFlag(cmd *cobra.Command, name *string) {
	settingFlag(cmd, name, "name", "your `NAME`; each name has its own key (default: your login name)")
}

func ifaceFlag(cmd *cobra.Command, iface *string) {
	settingFlag(cmd, iface, "iface", "network interface `IF`, by name or address (default: the likeliest; see ct doctor)")
}

func sapFlag(cmd *cobra.Command, groups *[]netip.Addr) {
	cmd.Flags().Var((*groupList)(groups), "sap", "also hear announcements on this `GROUP`, the highest of a scope of your own; may be repeated")
}

// A groupList is the value of a flag that may be repeated.
type groupList []netip.Addr

func (l *groupList) Set(text string) error {
	group, err := netip.ParseAddr(text)
	if err != nil || !group.IsMulticast() {
		return errors.New("give a multicast group with no port, such as 239.16.33.255")
	}
	*l = append(*l, group.Unmap())
	return nil
}

func (l *groupList) String() string { return strings.Trim(fmt.Sprint(*l), "[]") }

func (*groupList) Type() string { return "stringArray" } // which tells completion that it repeats

func deviceFlags(cmd *cobra.Command, in, out *string) {
	settingFlag(cmd, in, "in", "audio `SRC`: a device, none, - for raw PCM, or a .wav file (default: the microphone)")
	settingFlag(cmd, out, "out", "audio `DST`: a device, none, - for raw PCM, or a .wav file (default: the speakers)")
}

func busFlag(cmd *cobra.Command, bus *int) {
	cmd.Flags().IntVar(bus, "bus", 0, "number `N` of the conference bus")
}

// applySettings fills the flags that the command line left out.
func applySettings(cmd *cobra.Command) error {
	var flags []*pflag.Flag
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if _, ok := flag.Annotations[fromSettings]; ok {
			flags = append(flags, flag)
		}
	})
	if len(flags) == 0 {
		return nil
	}
	h, err := home.Open()
	if err != nil {
		return failure{err}
	}
	settings, err := h.Settings()
	if err != nil {
		return failure{err}
	}
	defaults := map[string]string{
		"name": cmp.Or(settings.Name, loginName()), "iface": settings.Interface, "in": settings.In, "out": settings.Out,
	}
	for _, flag := range flags {
		if !flag.Changed {
			flag.Value.Set(defaults[flag.Name])
		}
		if flag.Name == "name" {
			name := strings.TrimSpace(flag.Value.String())
			if err := textfile.CheckTyped("the name", name); err != nil {
				return usageError{err}
			}
			if name == "" || len(name) > agreement.MaxName || name != textfile.Printable(name) {
				return usagef("the name %q will not do: give --name 1 to %d bytes of printable text", name, agreement.MaxName)
			}
			flag.Value.Set(name)
		}
	}
	return nil
}

func loginName() string {
	name := os.Getenv("USER")
	if current, err := user.Current(); err == nil {
		name = current.Username
	}
	return cmp.Or(name[strings.LastIndex(name, `\`)+1:], "guest") // Windows puts the domain first
}
