package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/sense-operator/sense/internal/protocol/discovery"
	"github.com/sense-operator/sense/runtime/sensoragent"
)

func newDiscoverCommand() *cobra.Command {
	var (
		nodeName string
		root     sysfsRoot
		buses    discovery.Buses
	)
	cmd := &cobra.Command{
		Use:   "discover",
		Short: "Print a SensorNode for each sensor of this machine",
		Long: `Discover prints a SensorNode for each DS18B20, thermal zone, hwmon device and
IIO device of this machine, for kubectl apply or sense run. It reads only their
names. Comments say what is left for you to fill in.

With --i2c it also asks for a BME280, BMP280, SHT3x, SHT4x and ADS1115.`,
		Example: `  sense discover > sensors.yaml
  sense discover --i2c --node-name pi-01`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("unexpected argument %q; give buses as --i2c=1,3, and the host with --node-name", args[0])
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			if nodeName == "" {
				hostname, _ := os.Hostname() // Without one, the next error says what to do.
				nodeName = strings.ToLower(hostname)
			}
			if len(validation.IsDNS1123Subdomain(nodeName)) > 0 {
				return fmt.Errorf("%q cannot be the name of a Node; give the one that kubectl get nodes shows with --node-name", nodeName)
			}
			report := sensoragent.Discover(cmd.Context(), string(root), buses)
			if err := cmd.Context().Err(); err != nil {
				return err
			}
			count, err := discovery.Print(cmd.OutOrStdout(), cmd.ErrOrStderr(), map[string]discovery.Report{nodeName: report})
			if count == 0 {
				fmt.Fprintln(cmd.ErrOrStderr(), discovery.NothingFound(buses))
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&nodeName, "node-name", "", "the `NAME` of this machine's Node (default: its host name)")
	flags.VarPF(&buses, "i2c", "", discovery.BusesUsage).NoOptDefVal = discovery.HeaderBus
	root.addTo(flags)
	return cmd
}

// sysfsRoot is the value of the flag --sysfs-root.
type sysfsRoot string

func (r *sysfsRoot) addTo(flags *pflag.FlagSet) {
	flags.Var(r, "sysfs-root", "the `DIRECTORY` that holds the kernel's device trees (default /sys)")
}

func (r *sysfsRoot) Set(dir string) error {
	*r = sysfsRoot(dir)
	return discovery.CheckSysfsRoot(dir)
}

func (r *sysfsRoot) String() string { return string(*r) }

func (*sysfsRoot) Type() string { return "string" }
