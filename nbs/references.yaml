# The works that the pages cite, as CSL. A page links to an entry of the bibliography by its id.
references:
- id: choi-and-yuan-2024
  type: article-journal
  author: [{family: Choi, given: Jungjun}, {family: Yuan, given: Ming}]
  issued: 2024
  title: Matrix Completion When Missing Is Not at Random and Its Applications in Causal Panel Data Models
  container-title: Journal of the American Statistical Association
  DOI: 10.1080/01621459.2024.2380105
  URL: https://arxiv.org/abs/2308.02364
  section-title: The paper
  cited-for: Sections, equations and theorems are numbered on these pages as in the arXiv version. [The book](../paper/01_model.ipynb) teaches it.
- id: agarwal-et-al-2021
  type: article-journal
  author: [{family: Agarwal, given: Anish}, {family: Dahleh, given: Munther}, {family: Shah, given: Devavrat}, {family: Shen, given: Dennis}]
  issued: 2021
  title: Causal Matrix Completion
  URL: https://arxiv.org/abs/2109.15154
  section-title: Methods
  cited-for: Synthetic nearest neighbours, `method="snn"`.
- id: agarwal-shah-and-shen-2020
  type: article-journal
  author: [{family: Agarwal, given: Anish}, {family: Shah, given: Devavrat}, {family: Shen, given: Dennis}]
  issued: 2020
  title: Synthetic Interventions
  URL: https://arxiv.org/abs/2006.07691
  section-title: Methods
  cited-for: The test of subspace inclusion.
- id: ahn-and-horenstein-2013
  type: article-journal
  author: [{family: Ahn, given: Seung C.}, {family: Horenstein, given: Alex R.}]
  issued: 2013
  title: Eigenvalue Ratio Test for the Number of Factors
  container-title: Econometrica
  volume: 81
  DOI: 10.3982/ECTA8968
  section-title: Methods
  cited-for: '`rank="ratio"`.'
- id: arkhangelsky-et-al-2021
  type: article-journal
  author: [{family: Arkhangelsky, given: Dmitry}, {family: Athey, given: Susan}, {family: Hirshberg, given: David}, {family: Imbens, given: Guido}, {family: Wager, given: Stefan}]
  issued: 2021
  title: Synthetic Difference-in-Differences
  container-title: American Economic Review
  volume: 111
  DOI: 10.1257/aer.20190159
  section-title: Methods
  cited-for: SDID, `method="sdid"`, and six simulations calibrated to real panels.
- id: athey-et-al-2021
  type: article-journal
  author: [{family: Athey, given: Susan}, {family: Bayati, given: Mohsen}, {family: Doudchenko, given: Nikolay}, {family: Imbens, given: Guido}, {family: Khosravi, given: Khashayar}]
  issued: 2021
  title: Matrix Completion Methods for Causal Panel Data Models
  container-title: Journal of the American Statistical Association
  volume: 116
  DOI: 10.1080/01621459.2021.1891924
  URL: https://arxiv.org/abs/1710.10251
  section-title: Methods
  cited-for: Nuclear-norm completion of the whole matrix, `method="mcnnm"`.
- id: athey-et-al-2025
  type: article-journal
  author: [{family: Athey, given: Susan}, {family: Imbens, given: Guido}, {family: Qu, given: Zhaonan}, {family: Viviano, given: Davide}]
  issued: 2025
  title: Triply Robust Panel Estimators
  URL: https://arxiv.org/abs/2508.21536
  section-title: Methods
  cited-for: The estimator TROP.
- id: bai-2009
  type: article-journal
  author: [{family: Bai, given: Jushan}]
  issued: 2009
  title: Panel Data Models with Interactive Fixed Effects
  container-title: Econometrica
  volume: 77
  DOI: 10.3982/ECTA6135
  section-title: Methods
  cited-for: The slopes of covariates, and their bias.
- id: bai-and-ng-2021
  type: article-journal
  author: [{family: Bai, given: Jushan}, {family: Ng, given: Serena}]
  issued: 2021
  title: Matrix Completion, Counterfactuals, and Factor Analysis of Missing Data
  container-title: Journal of the American Statistical Association
  volume: 116
  URL: https://arxiv.org/abs/1910.06677
  section-title: Methods
  cited-for: '`method="bn"`.'
- id: bishop-1999
  type: article-journal
  author: [{family: Bishop, given: Christopher M.}]
  issued: 1999
  title: Variational Principal Components
  container-title: Ninth International Conference on Artificial Neural Networks
  section-title: Methods
- id: box-and-cox-1964
  type: article-journal
  author: [{family: Box, given: G. E. P.}, {family: Cox, given: D. R.}]
  issued: 1964
  title: An Analysis of Transformations
  container-title: Journal of the Royal Statistical Society, Series B
  section-title: Methods
- id: chen-et-al-2019
  type: article-journal
  author: [{family: Chen, given: Yuxin}, {family: Fan, given: Jianqing}, {family: Ma, given: Cong}, {family: Yan, given: Yuling}]
  issued: 2019
  title: Inference and Uncertainty Quantification for Noisy Matrix Completion
  container-title: Proceedings of the National Academy of Sciences
  volume: 116
  DOI: 10.1073/pnas.1910053116
  section-title: Methods
  cited-for: Debiasing, for entries missing at random.
- id: chen-et-al-2020
  type: article-journal
  author: [{family: Chen, given: Yuxin}, {family: Chi, given: Yuejie}, {family: Fan, given: Jianqing}, {family: Ma, given: Cong}, {family: Yan, given: Yuling}]
  issued: 2020
  title: 'Noisy Matrix Completion: Understanding Statistical Guarantees for Convex Relaxation via Nonconvex Optimization'
  container-title: SIAM Journal on Optimization
  volume: 30
  URL: https://arxiv.org/abs/1902.07698
  section-title: Methods
  cited-for: The strategy of the paper's proofs.
- id: conley-and-taber-2011
  type: article-journal
  author: [{family: Conley, given: Timothy G.}, {family: Taber, given: Christopher R.}]
  issued: 2011
  title: Inference with 'Difference in Differences' with a Small Number of Policy Changes
  container-title: Review of Economics and Statistics
  volume: 93
  DOI: 10.1162/REST_a_00049
  section-title: Methods
  cited-for: Errors borrowed from controls, when few units are treated.
- id: donoho-gavish-and-johnstone-2018
  type: article-journal
  author: [{family: Donoho, given: David}, {family: Gavish, given: Matan}, {family: Johnstone, given: Iain}]
  issued: 2018
  title: Optimal Shrinkage of Eigenvalues in the Spiked Covariance Model
  container-title: Annals of Statistics
  volume: 46
  section-title: Methods
- id: eckart-and-young-1936
  type: article-journal
  author: [{family: Eckart, given: Carl}, {family: Young, given: Gale}]
  issued: 1936
  title: The Approximation of One Matrix by Another of Lower Rank
  container-title: Psychometrika
  volume: 1
  DOI: 10.1007/BF02288367
  section-title: Methods
  cited-for: The projection.
- id: fieller-1954
  type: article-journal
  author: [{family: Fieller, given: E. C.}]
  issued: 1954
  title: Some Problems in Interval Estimation
  container-title: Journal of the Royal Statistical Society, Series B
  volume: 16
  DOI: 10.1111/j.2517-6161.1954.tb00159.x
  section-title: Methods
  cited-for: The interval for a ratio, behind effects in percent.
- id: gneiting-and-raftery-2007
  type: article-journal
  author: [{family: Gneiting, given: Tilmann}, {family: Raftery, given: Adrian E.}]
  issued: 2007
  title: Strictly Proper Scoring Rules, Prediction, and Estimation
  container-title: Journal of the American Statistical Association
  volume: 102
  section-title: Methods
- id: holm-1979
  type: article-journal
  author: [{family: Holm, given: Sture}]
  issued: 1979
  title: A Simple Sequentially Rejective Multiple Test Procedure
  container-title: Scandinavian Journal of Statistics
  volume: 6
  section-title: Methods
  cited-for: P-values for several outcomes.
- id: ilin-and-raiko-2010
  type: article-journal
  author: [{family: Ilin, given: Alexander}, {family: Raiko, given: Tapani}]
  issued: 2010
  title: Practical Approaches to Principal Component Analysis in the Presence of Missing Values
  container-title: Journal of Machine Learning Research
  volume: 11
  section-title: Methods
  cited-for: Variational Bayes for factors with missing entries.
- id: imbens-and-manski-2004
  type: article-journal
  author: [{family: Imbens, given: Guido W.}, {family: Manski, given: Charles F.}]
  issued: 2004
  title: Confidence Intervals for Partially Identified Parameters
  container-title: Econometrica
  volume: 72
  section-title: Methods
  cited-for: The critical value of the sensitivity bounds.
- id: kuczyński-and-woźniakowski-1992
  type: article-journal
  author: [{family: Kuczyński, given: J.}, {family: Woźniakowski, given: H.}]
  issued: 1992
  title: Estimating the Largest Eigenvalue by the Power and Lanczos Algorithms with a Random Start
  container-title: SIAM Journal on Matrix Analysis and Applications
  volume: 13
  DOI: 10.1137/0613066
  section-title: Methods
  cited-for: The solver's bound on the noise.
- id: liu-rubin-and-wu-1998
  type: article-journal
  author: [{family: Liu, given: Chuanhai}, {family: Rubin, given: Donald B.}, {family: Wu, given: Ying Nian}]
  issued: 1998
  title: 'Parameter Expansion to Accelerate EM: The PX-EM Algorithm'
  container-title: Biometrika
  volume: 85
  section-title: Methods
- id: liu-wang-and-xu-2024
  type: article-journal
  author: [{family: Liu, given: Licheng}, {family: Wang, given: Ye}, {family: Xu, given: Yiqing}]
  issued: 2024
  title: A Practical Guide to Counterfactual Estimators for Causal Inference with Time-Series Cross-Sectional Data
  container-title: American Journal of Political Science
  volume: 68
  DOI: 10.1111/ajps.12723
  section-title: Methods
  cited-for: The methods of fect.
- id: marchenko-and-pastur-1967
  type: article-journal
  author: [{family: Marchenko, given: V. A.}, {family: Pastur, given: L. A.}]
  issued: 1967
  title: Distribution of Eigenvalues for Some Sets of Random Matrices
  container-title: Mathematics of the USSR-Sbornik
  volume: 1
  section-title: Methods
- id: mazumder-hastie-and-tibshirani-2010
  type: article-journal
  author: [{family: Mazumder, given: Rahul}, {family: Hastie, given: Trevor}, {family: Tibshirani, given: Robert}]
  issued: 2010
  title: Spectral Regularization Algorithms for Learning Large Incomplete Matrices
  container-title: Journal of Machine Learning Research
  volume: 11
  section-title: Methods
  cited-for: Soft-impute.
- id: okabe-and-ito-2008
  type: article-journal
  author: [{family: Okabe, given: Masataka}, {family: Ito, given: Kei}]
  issued: 2008
  title: 'Color Universal Design (CUD): How to Make Figures and Presentations That Are Friendly to Colorblind People'
  section-title: Methods
  cited-for: The colours of the plots.
- id: paul-2007
  type: article-journal
  author: [{family: Paul, given: Debashis}]
  issued: 2007
  title: Asymptotics of Sample Eigenstructure for a Large Dimensional Spiked Covariance Model
  container-title: Statistica Sinica
  volume: 17
  section-title: Methods
  cited-for: How noise distorts a weak factor.
- id: rambachan-and-roth-2023
  type: article-journal
  author: [{family: Rambachan, given: Ashesh}, {family: Roth, given: Jonathan}]
  issued: 2023
  title: A More Credible Approach to Parallel Trends
  container-title: Review of Economic Studies
  volume: 90
  DOI: 10.1093/restud/rdad018
  section-title: Methods
  cited-for: Sensitivity to drift.
- id: rubin-1976
  type: article-journal
  author: [{family: Rubin, given: Donald B.}]
  issued: 1976
  title: Inference and Missing Data
  container-title: Biometrika
  volume: 63
  DOI: 10.1093/biomet/63.3.581
  section-title: Methods
  cited-for: What it means to be missing at random.
- id: satterthwaite-1946
  type: article-journal
  author: [{family: Satterthwaite, given: F. E.}]
  issued: 1946
  title: An Approximate Distribution of Estimates of Variance Components
  container-title: Biometrics Bulletin
  volume: 2
  DOI: 10.2307/3002019
  section-title: Methods
  cited-for: The degrees of freedom of a sum of variances.
- id: šidák-1967
  type: article-journal
  author: [{family: Šidák, given: Zbyněk}]
  issued: 1967
  title: Rectangular Confidence Regions for the Means of Multivariate Normal Distributions
  container-title: Journal of the American Statistical Association
  volume: 62
  DOI: 10.1080/01621459.1967.10482935
  section-title: Methods
  cited-for: The inequality behind joint bands.
- id: silverstein-and-choi-1995
  type: article-journal
  author: [{family: Silverstein, given: Jack W.}, {family: Choi, given: Sang-Il}]
  issued: 1995
  title: Analysis of the Limiting Spectral Distribution of Large Dimensional Random Matrices
  container-title: Journal of Multivariate Analysis
  volume: 54
  DOI: 10.1006/jmva.1995.1058
  section-title: Methods
  cited-for: The largest singular value of unequal noise.
- id: smyth-2004
  type: article-journal
  author: [{family: Smyth, given: Gordon K.}]
  issued: 2004
  title: Linear Models and Empirical Bayes Methods for Assessing Differential Expression in Microarray Experiments
  container-title: Statistical Applications in Genetics and Molecular Biology
  volume: 3
  section-title: Methods
  cited-for: The shrinkage of units' variances.
- id: tipping-and-bishop-1999
  type: article-journal
  author: [{family: Tipping, given: Michael E.}, {family: Bishop, given: Christopher M.}]
  issued: 1999
  title: Probabilistic Principal Component Analysis
  container-title: Journal of the Royal Statistical Society, Series B
  volume: 61
  section-title: Methods
- id: abadie-and-gardeazabal-2003
  type: article-journal
  author: [{family: Abadie, given: Alberto}, {family: Gardeazabal, given: Javier}]
  issued: 2003
  title: 'The Economic Costs of Conflict: A Case Study of the Basque Country'
  container-title: American Economic Review
  volume: 93
  DOI: 10.1257/000282803321455188
  section-title: Studies and their data
- id: abadie-diamond-and-hainmueller-2010
  type: article-journal
  author: [{family: Abadie, given: Alberto}, {family: Diamond, given: Alexis}, {family: Hainmueller, given: Jens}]
  issued: 2010
  title: 'Synthetic Control Methods for Comparative Case Studies: Estimating the Effect of California''s Tobacco Control Program'
  container-title: Journal of the American Statistical Association
  volume: 105
  DOI: 10.1198/jasa.2009.ap08746
  section-title: Studies and their data
  cited-for: '`method="sc"`, and the source of `mc.datasets.prop99()`.'
- id: abadie-diamond-and-hainmueller-2015
  type: article-journal
  author: [{family: Abadie, given: Alberto}, {family: Diamond, given: Alexis}, {family: Hainmueller, given: Jens}]
  issued: 2015
  title: Comparative Politics and the Synthetic Control Method
  container-title: American Journal of Political Science
  volume: 59
  DOI: 10.1111/ajps.12116
  section-title: Studies and their data
  cited-for: German reunification.
- id: callaway-and-santanna-2021
  type: article-journal
  author: [{family: Callaway, given: Brantly}, {family: Sant'Anna, given: Pedro H. C.}]
  issued: 2021
  title: Difference-in-Differences with Multiple Time Periods
  container-title: Journal of Econometrics
  volume: 225
  DOI: 10.1016/j.jeconom.2020.12.001
  section-title: Studies and their data
  cited-for: '`method="cs"`, and the study of minimum wages.'
- id: santanna-and-zhao-2020
  type: article-journal
  author: [{family: Sant'Anna, given: Pedro H. C.}, {family: Zhao, given: Jun}]
  issued: 2020
  title: Doubly Robust Difference-in-Differences Estimators
  container-title: Journal of Econometrics
  volume: 219
  DOI: 10.1016/j.jeconom.2020.06.003
  section-title: Studies and their data
  cited-for: '`method="cs"` with covariates.'
- id: cheng-and-hoekstra-2013
  type: article-journal
  author: [{family: Cheng, given: Cheng}, {family: Hoekstra, given: Mark}]
  issued: 2013
  title: Does Strengthening Self-Defense Law Deter Crime or Escalate Violence? Evidence from Expansions to Castle Doctrine
  container-title: Journal of Human Resources
  volume: 48
  DOI: 10.3368/jhr.48.3.821
  section-title: Studies and their data
  cited-for: The source of `mc.datasets.castle()`.
- id: chung-lee-and-rösch-2020
  type: article-journal
  author: [{family: Chung, given: Kee H.}, {family: Lee, given: Albert J.}, {family: Rösch, given: Dominik}]
  issued: 2020
  title: 'Tick Size, Liquidity for Small and Large Orders, and Price Informativeness: Evidence from the Tick Size Pilot Program'
  container-title: Journal of Financial Economics
  volume: 136
  DOI: 10.1016/j.jfineco.2019.11.004
  section-title: Studies and their data
- id: grumbach-and-sahn-2020
  type: article-journal
  author: [{family: Grumbach, given: Jacob M.}, {family: Sahn, given: Alexander}]
  issued: 2020
  title: Race and Representation in Campaign Finance
  container-title: American Political Science Review
  volume: 114
  DOI: 10.1017/S0003055419000637
  section-title: Studies and their data
- id: hainmueller-and-hangartner-2019
  type: article-journal
  author: [{family: Hainmueller, given: Jens}, {family: Hangartner, given: Dominik}]
  issued: 2019
  title: Does Direct Democracy Hurt Immigrant Minorities? Evidence from Naturalization Decisions in Switzerland
  container-title: American Journal of Political Science
  volume: 63
  section-title: Studies and their data
- id: haro-ruiz-schult-and-wunder-2024
  type: article-journal
  author: [{family: Haro Ruiz, given: M.}, {family: Schult, given: C.}, {family: Wunder, given: C.}]
  issued: 2024
  title: 'The Effects of the Iberian Exception Mechanism on Wholesale Electricity Prices and Consumer Inflation: A Synthetic-Controls Approach'
  container-title: Applied Economics Letters
  DOI: 10.1080/13504851.2024.2425834
  section-title: Studies and their data
- id: kessler-and-roth-2014
  type: article-journal
  author: [{family: Kessler, given: Judd B.}, {family: Roth, given: Alvin E.}]
  issued: 2014
  title: 'Don''t Take ''No'' for an Answer: An Experiment with Actual Organ Donor Registrations'
  container-title: NBER Working Paper 20378
  DOI: 10.3386/w20378
  section-title: Studies and their data
- id: lang-et-al-2026
  type: article-journal
  author: [{family: Lang, given: D.}, {family: Listyg, given: B.}, {family: Ross, given: B. V.}, {family: Musquera, given: A. V.}, {family: Sanderson, given: Z.}]
  issued: 2026
  title: 'Age Verification and Public Adaptation: A Pre-Registered Synthetic Control Multiverse'
  container-title: Journal of Law and Empirical Analysis
  volume: 3
  DOI: 10.1177/2755323X251415424
  section-title: Studies and their data
- id: stevenson-and-wolfers-2006
  type: article-journal
  author: [{family: Stevenson, given: Betsey}, {family: Wolfers, given: Justin}]
  issued: 2006
  title: 'Bargaining in the Shadow of the Law: Divorce Laws and Family Distress'
  container-title: Quarterly Journal of Economics
  volume: 121
  DOI: 10.1093/qje/121.1.267
  section-title: Studies and their data
- id: xu-2017
  type: article-journal
  author: [{family: Xu, given: Yiqing}]
  issued: 2017
  title: 'Generalized Synthetic Control Method: Causal Inference with Interactive Fixed Effects Models'
  container-title: Political Analysis
  volume: 25
  DOI: 10.1017/pan.2016.2
  section-title: Studies and their data
  cited-for: The method of gsynth, and election-day registration.
