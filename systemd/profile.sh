# Members of the myotick group keep their subjects where the service reads them.
case " $(id -Gn) " in *" myotick "*) export MYOTICK_HOME="${MYOTICK_HOME:-/var/lib/myotick}" ;; esac
