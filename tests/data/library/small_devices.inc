* The devices of small.lib. A pair's thresholds differ by 5 mV um (NMOS) and 6 mV um (PMOS).

.subckt nfet d g s b w=1u l=1u nf=1 ad=0 as=0 pd=0 ps=0
m1 d g s b nch w={w} l={l} nf={nf} ad={ad} as={as} pd={pd} ps={ps}
+ delvto={local*agauss(0,1,1)*5n/sqrt(2*w*l)}
.ends nfet

.subckt pfet d g s b w=1u l=1u nf=1 ad=0 as=0 pd=0 ps=0
m1 d g s b pch w={w} l={l} nf={nf} ad={ad} as={as} pd={pd} ps={ps}
+ delvto={local*agauss(0,1,1)*6n/sqrt(2*w*l)}
.ends pfet

.model nch.1 nmos level=54 version=4.8 lmin=0.18u lmax=1u wmin=0.3u wmax=60u
+ toxe={4n*oxide} toxp={4n*oxide} toxm=4n xj=0.15u ndep=4e17 lint=15n wint=10n
+ vth0={0.42+dvt} k1=0.52 k2=0.01 k3=0 dvt0=0.8 dvt1=0.55 lpe0=40n eta0=0.04 dsub=0.6
+ voff=-0.1 nfactor=1.2 u0={0.032*mobility} ua=4e-10 ub=1e-18 uc=0 vsat=9e4 rdsw=180
+ pclm=1.2 pdiblc1=0.02 pdiblc2=0.002 pscbe2=1e-9 kt1=-0.25 ute=-1.4 ua1=0 ub1=0 uc1=0 at=2e4
+ cgso=2.5e-10 cgdo=2.5e-10 cjs=1e-3 cjd=1e-3 cjsws=1e-10 cjswd=1e-10 cjswgs=2e-10 cjswgd=2e-10
+ jss=1e-7 jsd=1e-7 fnoimod=1 noia=2e41 noib=1e25 noic=1e9

.model nch.2 nmos level=54 version=4.8 lmin=1u lmax=25u wmin=0.3u wmax=60u
+ toxe={4n*oxide} toxp={4n*oxide} toxm=4n xj=0.15u ndep=4e17 lint=15n wint=10n
+ vth0={0.42+dvt} k1=0.52 k2=0.01 k3=0 dvt0=0.8 dvt1=0.55 lpe0=40n eta0=0.04 dsub=0.6
+ voff=-0.1 nfactor=1.2 u0={0.032*mobility} ua=4e-10 ub=1e-18 uc=0 vsat=9e4 rdsw=180
+ pclm=1.1 pdiblc1=0.02 pdiblc2=0.002 pscbe2=1e-9 kt1=-0.25 ute=-1.4 ua1=0 ub1=0 uc1=0 at=2e4
+ cgso=2.5e-10 cgdo=2.5e-10 cjs=1e-3 cjd=1e-3 cjsws=1e-10 cjswd=1e-10 cjswgs=2e-10 cjswgd=2e-10
+ jss=1e-7 jsd=1e-7 fnoimod=1 noia=2e41 noib=1e25 noic=1e9

.model pch.1 pmos level=54 version=4.8 lmin=0.18u lmax=1u wmin=0.3u wmax=60u
+ toxe={4n*oxide} toxp={4n*oxide} toxm=4n xj=0.15u ndep=4e17 lint=15n wint=10n
+ vth0={-0.45-dvt} k1=0.52 k2=0.01 k3=0 dvt0=0.8 dvt1=0.55 lpe0=40n eta0=0.04 dsub=0.6
+ voff=-0.1 nfactor=1.2 u0={0.009*mobility} ua=4e-10 ub=1e-18 uc=0 vsat=8e4 rdsw=500
+ pclm=1.2 pdiblc1=0.02 pdiblc2=0.002 pscbe2=1e-9 kt1=-0.25 ute=-1.4 ua1=0 ub1=0 uc1=0 at=2e4
+ cgso=2.5e-10 cgdo=2.5e-10 cjs=1e-3 cjd=1e-3 cjsws=1e-10 cjswd=1e-10 cjswgs=2e-10 cjswgd=2e-10
+ jss=1e-7 jsd=1e-7 fnoimod=1 noia=6e40 noib=1e25 noic=1e9

.model pch.2 pmos level=54 version=4.8 lmin=1u lmax=25u wmin=0.3u wmax=60u
+ toxe={4n*oxide} toxp={4n*oxide} toxm=4n xj=0.15u ndep=4e17 lint=15n wint=10n
+ vth0={-0.45-dvt} k1=0.52 k2=0.01 k3=0 dvt0=0.8 dvt1=0.55 lpe0=40n eta0=0.04 dsub=0.6
+ voff=-0.1 nfactor=1.2 u0={0.009*mobility} ua=4e-10 ub=1e-18 uc=0 vsat=8e4 rdsw=500
+ pclm=1.1 pdiblc1=0.02 pdiblc2=0.002 pscbe2=1e-9 kt1=-0.25 ute=-1.4 ua1=0 ub1=0 uc1=0 at=2e4
+ cgso=2.5e-10 cgdo=2.5e-10 cjs=1e-3 cjd=1e-3 cjsws=1e-10 cjswd=1e-10 cjswgs=2e-10 cjswgd=2e-10
+ jss=1e-7 jsd=1e-7 fnoimod=1 noia=6e40 noib=1e25 noic=1e9
